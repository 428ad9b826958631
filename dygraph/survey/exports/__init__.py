"""What a survey tool's export means, whether it comes as a file or as a frame."""
