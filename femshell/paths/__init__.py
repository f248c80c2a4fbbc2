"""The one engine behind every command: continuation, events, jumps and error estimates, for any `State`."""
