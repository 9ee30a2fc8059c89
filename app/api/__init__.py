"""The functions that users call: each takes what people have, and runs the layers below."""
