"""What a colour or grey image adds: the outline of a pose is drawn to its edges, and scored by them."""
