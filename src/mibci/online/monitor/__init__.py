"""The page that shows the live signal and the decisions."""
