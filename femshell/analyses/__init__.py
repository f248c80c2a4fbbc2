"""The commands, each as one Python function."""
