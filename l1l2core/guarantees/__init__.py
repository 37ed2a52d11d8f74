"""What is proven: m(X), the error bounds, and the attacks that show them tight."""
