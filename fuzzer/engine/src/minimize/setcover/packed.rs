//! Sets of numbers at about a byte each, since a large queue has hundreds of millions in all.

/// The gaps between the members, seven bits to a byte.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Set(Box<[u8]>);

impl Set {
    /// The members, in increasing order.
    pub fn iter(&self) -> impl Iterator<Item = u32> + '_ {
        let (mut bytes, mut member) = (self.0.iter(), 0);
        std::iter::from_fn(move || {
            for shift in (0..).step_by(7) {
                let byte = *bytes.next()?;
                member += u32::from(byte & 0x7f) << shift;
                if byte < 0x80 {
                    break;
                }
            }
            Some(member)
        })
    }
}

/// The members must come in increasing order.
impl FromIterator<u32> for Set {
    fn from_iter<I: IntoIterator<Item = u32>>(members: I) -> Set {
        let (mut bytes, mut last) = (Vec::new(), 0);
        for member in members {
            let mut gap = member - std::mem::replace(&mut last, member);
            while gap >= 0x80 {
                bytes.push(gap as u8 | 0x80);
                gap >>= 7;
            }
            bytes.push(gap as u8);
        }
        Set(bytes.into())
    }
}
