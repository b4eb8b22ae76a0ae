//! A generator in another process, which gets no feedback.

use std::fs::File;
use std::io::{Read, stdin};
use std::os::fd::AsFd;

use anyhow::{Context, Result};

use crate::campaign::Peer;

/// Stdin without a buffer, which a worker would take with it when it ends.
pub struct Feed(File);

impl Feed {
    /// Waits for the first input, so that the generator's start is not timed.
    pub fn new() -> Result<Feed> {
        let mut feed = Feed(stdin().as_fd().try_clone_to_owned()?.into());
        feed.generate()?;
        Ok(feed)
    }
}

impl Peer for Feed {
    type Input = Vec<u8>;

    fn generate(&mut self) -> Result<Vec<u8>> {
        let mut length = [0; 4];
        self.0.read_exact(&mut length).context("the generator stopped")?;
        let mut input = vec![0; u32::from_le_bytes(length) as usize];
        self.0.read_exact(&mut input)?;
        Ok(input)
    }

    fn mutate(&mut self, input: &mut Vec<u8>) -> Result<()> {
        *input = self.generate()?;
        Ok(())
    }

    fn unparse(&self, input: &Vec<u8>, text: &mut Vec<u8>) {
        text.clone_from(input);
    }
}
