"""What happens to a decoded frame on its way to display, outside the prediction loop."""
