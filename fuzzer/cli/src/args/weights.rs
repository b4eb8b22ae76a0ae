//! `--learn`: fitting a grammar's weights to example files.
