"""The live picture and its helper layers."""
