"""What is shown, as plain values that the terminal, matplotlib and the page all can render."""
