"""The live loop: a thread that receives samples, and one that decodes them and gives commands."""
