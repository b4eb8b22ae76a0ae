//! `--transform`: rewriting inputs on their way out.
