"""What a file or a folder holds, and the settings that would decode it."""
