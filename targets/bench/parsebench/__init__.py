"""Inputs and peers for the parsing benchmark."""
