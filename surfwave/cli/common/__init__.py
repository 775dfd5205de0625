"""What the commands share: options, streams, messages and the error boundary."""
