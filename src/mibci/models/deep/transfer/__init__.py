"""Networks for a new subject: pretraining on the others, and adaptation to unlabelled trials."""
