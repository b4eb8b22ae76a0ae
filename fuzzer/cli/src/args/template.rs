//! Flags of the commands that fill holes and make edits.
