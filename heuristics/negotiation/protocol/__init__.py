"""The private protocol between the two sides, which any strategy can drive."""
