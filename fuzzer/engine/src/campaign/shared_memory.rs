//! Shared memory for LLMP that no kill can leak.

use libafl::Error;
use libafl_bolts::shmem::{ShMemId, ShMemProvider, UnixShMem, UnixShMemProvider};

/// System V segments that are marked for removal as soon as they are made. Linux still lets other
/// processes attach to such a segment, and frees it when the last of them is gone.
#[derive(Debug, Clone, Default)]
pub struct UnlinkedShMemProvider(UnixShMemProvider);

impl ShMemProvider for UnlinkedShMemProvider {
    type ShMem = UnixShMem;

    fn new() -> Result<UnlinkedShMemProvider, Error> {
        UnixShMemProvider::new().map(UnlinkedShMemProvider)
    }

    fn new_shmem(&mut self, size: usize) -> Result<UnixShMem, Error> {
        // Dropping the owner's mapping marks the segment; the second mapping keeps it alive.
        let owner = self.0.new_shmem(size)?;
        self.0.clone_ref(&owner)
    }

    fn shmem_from_id_and_size(&mut self, id: ShMemId, size: usize) -> Result<UnixShMem, Error> {
        self.0.shmem_from_id_and_size(id, size)
    }
}
