"""Typed views of the JSON that the command prints. Each shows as its table or its picture in a notebook."""
