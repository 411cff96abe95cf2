"""One module or folder for each format: read a `Table`, apply a `Plan` to it, and read it back."""
