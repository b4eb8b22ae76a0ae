mod parser;
mod partial;
