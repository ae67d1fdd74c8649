//! Turns groups of tuples into bytes, rendering each value once.
//!
//! A worker keeps rendered cells in a direct-mapped cache of 16-byte slots. Values are dense words, so they seldom
//! collide. A row of short cells is then three stores of fixed width: its shared lead, its slot and its closing. Each
//! store overwrites the excess of the one before.

use super::style::Style;
use tercet_model::{Diagnostic, Value};

/// The longest cell that a slot holds itself.
const SHORT: usize = 11;
/// In place of a length: the slot holds where the cell lies among the long ones.
const LONG: u8 = u8::MAX;
/// The cache is emptied when its long cells take this much.
const LONG_BYTES: usize = 8 << 20;
const CLOSING: usize = 4;

/// The cell's text, its length (zero in an empty slot), and the value's word.
type Slot = [u8; 16];

#[inline(always)]
fn word_of(slot: &Slot) -> u32 {
    u32::from_le_bytes([slot[12], slot[13], slot[14], slot[15]])
}

#[inline(always)]
fn is_short(slot: &Slot) -> bool {
    (1..=SHORT as u8).contains(&slot[SHORT])
}

pub struct Renderer<'a> {
    style: &'a Style<'a>,
    slots: Vec<Slot>,
    long: Vec<u8>,
    /// The text of the current group's rows before their last cell.
    lead: Vec<u8>,
    /// The rows have no cell but their last.
    alone: bool,
    pub out: Vec<u8>,
}

impl<'a> Renderer<'a> {
    /// A renderer that caches about `values` values.
    pub fn new(style: &'a Style<'a>, values: usize) -> Renderer<'a> {
        let slots = vec![[0; 16]; values.next_power_of_two()];
        Renderer { style, slots, long: Vec::new(), lead: Vec::new(), alone: false, out: Vec::new() }
    }

    /// Sets the columns that the next rows share.
    pub fn start_group(&mut self, prefix: &[Value]) -> Result<(), Diagnostic> {
        let mut lead = std::mem::take(&mut self.lead);
        lead.clone_from(&self.style.opening);
        for (column, &value) in prefix.iter().enumerate() {
            self.cell(value, &mut lead)?;
            if column == 0 && self.style.checks_rows() {
                self.style.check_first(value, &lead, false)?;
            }
            lead.extend_from_slice(self.style.separator);
        }
        (self.lead, self.alone) = (lead, prefix.is_empty());
        Ok(())
    }

    /// Appends a row for each of `last`.
    pub fn rows(&mut self, mut last: &[Value]) -> Result<(), Diagnostic> {
        loop {
            let done = match self.lead.len() {
                ..=16 => self.short_rows::<16>(last),
                17..=64 => self.short_rows::<64>(last),
                _ => 0,
            };
            let Some((&value, rest)) = last[done..].split_first() else { return Ok(()) };
            self.row(value)?;
            last = rest;
        }
    }

    /// Appends rows while their last cell is short and cached, and returns how many. The lead is at most `LEAD` long.
    #[inline]
    fn short_rows<const LEAD: usize>(&mut self, last: &[Value]) -> usize {
        let (lead_length, closing_length) = (self.lead.len(), self.style.closing.len());
        let (mut lead, mut closing) = ([0; LEAD], [0; CLOSING]);
        lead[..lead_length].copy_from_slice(&self.lead);
        closing[..closing_length].copy_from_slice(self.style.closing);
        self.out.reserve(last.len() * (LEAD + size_of::<Slot>() + CLOSING));
        let (slots, out, mut length) = (&self.slots[..], self.out.as_mut_ptr(), self.out.len());
        let mut done = 0;
        for value in last {
            let slot = &slots[value.word() as usize & (slots.len() - 1)];
            if word_of(slot) != value.word() || !is_short(slot) {
                break;
            }
            let cell_end = length + lead_length + usize::from(slot[SHORT]);
            // SAFETY: a row's stores and its length stay within LEAD + 16 + CLOSING bytes, which were reserved for it.
            unsafe {
                out.add(length).cast::<[u8; LEAD]>().write(lead);
                out.add(length + lead_length).cast::<Slot>().write(*slot);
                out.add(cell_end).cast::<[u8; CLOSING]>().write(closing);
            }
            length = cell_end + closing_length;
            done += 1;
        }
        // SAFETY: the rows above lie back to back, and each of their bytes was written.
        unsafe { self.out.set_len(length) };
        done
    }

    fn row(&mut self, value: Value) -> Result<(), Diagnostic> {
        let mut out = std::mem::take(&mut self.out);
        let start = out.len();
        out.extend_from_slice(&self.lead);
        self.cell(value, &mut out)?;
        if self.style.checks_rows() {
            if out[start..].trim_ascii_start().is_empty() {
                return Err(self.style.refuse_in_tsv(value, "its row would be blank"));
            } else if self.alone {
                self.style.check_first(value, &out[start..], true)?;
            }
        }
        out.extend_from_slice(self.style.closing);
        self.out = out;
        Ok(())
    }

    fn cell(&mut self, value: Value, out: &mut Vec<u8>) -> Result<(), Diagnostic> {
        let place = value.word() as usize & (self.slots.len() - 1);
        let slot = &self.slots[place];
        if word_of(slot) != value.word() || slot[SHORT] == 0 {
            let start = out.len();
            self.style.cell(value, out)?;
            self.keep(place, value, &out[start..]);
        } else if is_short(slot) {
            out.extend_from_slice(slot);
            out.truncate(out.len() - size_of::<Slot>() + usize::from(slot[SHORT]));
        } else {
            let field = |at: usize| u32::from_le_bytes([slot[at], slot[at + 1], slot[at + 2], slot[at + 3]]) as usize;
            out.extend_from_slice(&self.long[field(0)..][..field(4)]);
        }
        Ok(())
    }

    fn keep(&mut self, place: usize, value: Value, cell: &[u8]) {
        // A blank cell stays out, so that its row is checked each time.
        if cell.trim_ascii_start().is_empty() || cell.len() > LONG_BYTES {
            return;
        }
        let mut slot: Slot = [0; 16];
        slot[12..].copy_from_slice(&value.word().to_le_bytes());
        if cell.len() <= SHORT {
            slot[..cell.len()].copy_from_slice(cell);
            slot[SHORT] = cell.len() as u8;
        } else {
            if self.long.len() + cell.len() > LONG_BYTES {
                self.long.clear();
                self.slots.fill([0; 16]);
            }
            slot[..4].copy_from_slice(&(self.long.len() as u32).to_le_bytes());
            slot[4..8].copy_from_slice(&(cell.len() as u32).to_le_bytes());
            slot[SHORT] = LONG;
            self.long.extend_from_slice(cell);
        }
        self.slots[place] = slot;
    }
}
