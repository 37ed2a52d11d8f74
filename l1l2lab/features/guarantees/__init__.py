"""What is proven about wrong responses."""
