"""What a cell may know besides one depth map: more views, earlier poses, and where and how parts can lie."""
