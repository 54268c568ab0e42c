"""What a state is made of: containers, leaves, and sums of them."""
