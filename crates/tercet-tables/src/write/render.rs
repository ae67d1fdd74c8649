//! Turns groups of tuples into bytes, rendering each value once.
//!
//! A worker keeps rendered cells in a direct-mapped cache of 16-byte slots. Values are dense words, so they seldom
//! collide. Within a group, a row is then two stores of fixed width: its last cell's slot, and the text from there to
//! the next row's last cell. Each store overwrites the excess of the one before.

use super::style::Style;
use tercet_model::{Diagnostic, Value};

/// The longest cell that a slot holds itself.
const SHORT: usize = 11;
/// The cache is emptied when its long cells take this much.
const LONG_BYTES: usize = 8 << 20;
/// Fewer rows than this do not repay the setting up of the wide stores.
const FEW: usize = 3;
const TOGETHER: usize = 4;
/// The cache starts small, since touching new memory costs more than rendering a few values again.
const FIRST_SLOTS: usize = 1 << 12;

/// A short cell's text and length, then its value's word. For a long cell: its start and length among the long ones,
/// then its word's complement, which no word of this slot equals.
type Slot = [u8; 16];

#[inline(always)]
fn field(slot: &Slot, index: usize) -> u32 {
    u32::from_le_bytes(slot.as_chunks().0[index])
}

#[inline(always)]
fn tag(slot: &Slot) -> u32 {
    field(slot, 3)
}

/// Slots whose tags match no word. Zeros do, except in the first and the last, and take no memory until they are used.
fn empty_slots(count: usize) -> Vec<Slot> {
    let mut slots = vec![[0; 16]; count.max(4).next_power_of_two()];
    for end in [0, slots.len() - 1] {
        slots[end][12] = 1;
    }
    slots
}

pub struct Renderer<'a> {
    style: &'a Style<'a>,
    slots: Vec<Slot>,
    /// How many cells have been put into these slots, and the most slots that there may be.
    kept: usize,
    most_slots: usize,
    long: Vec<u8>,
    /// The text of the current group's rows before their last cell.
    lead: Vec<u8>,
    pub out: Vec<u8>,
}

impl<'a> Renderer<'a> {
    /// A renderer that caches up to about `values` values.
    pub fn new(style: &'a Style<'a>, values: usize) -> Renderer<'a> {
        Renderer {
            style,
            slots: empty_slots(values.min(FIRST_SLOTS)),
            kept: 0,
            most_slots: values,
            long: Vec::new(),
            lead: Vec::new(),
            out: Vec::new(),
        }
    }

    /// Sets the columns that the next rows share.
    pub fn start_group(&mut self, prefix: &[Value]) -> Result<(), Diagnostic> {
        let mut lead = std::mem::take(&mut self.lead);
        lead.clear();
        append_short(&mut lead, &self.style.opening);
        for (column, &value) in prefix.iter().enumerate() {
            // An integer that is rendered once for a whole group is not worth a slot.
            match value.as_small() {
                Some(_) => self.style.cell(value, &mut lead)?,
                None => {
                    self.cell(value, &mut lead)?;
                    if column == 0 && self.style.guards_rows() {
                        self.style.guard_first(value, &mut lead, 0)?;
                    }
                }
            }
            append_short(&mut lead, &self.style.separators[column]);
        }
        self.lead = lead;
        Ok(())
    }

    /// Appends a row for each of `last`.
    pub fn rows(&mut self, mut last: &[Value]) -> Result<(), Diagnostic> {
        while let Some((&value, rest)) = last.split_first() {
            let wide = last.len() >= FEW && tag(&self.slots[self.place(value)]) == value.word();
            last = match self.style.closing.len() + self.lead.len() {
                ..=16 if wide => self.short_rows::<16>(last),
                ..=64 if wide => self.short_rows::<64>(last),
                _ => self.row(value).map(|()| rest)?,
            };
        }
        Ok(())
    }

    #[inline(always)]
    fn place(&self, value: Value) -> usize {
        value.word() as usize & (self.slots.len() - 1)
    }

    /// Appends rows while their last cell is short and cached, and returns the rest. A row's closing and its lead
    /// together are at most `WIDTH` long.
    #[inline]
    fn short_rows<'v, const WIDTH: usize>(&mut self, last: &'v [Value]) -> &'v [Value] {
        let (mut between, closing) = ([0; WIDTH], self.style.closing);
        let step = closing.len() + self.lead.len();
        between[..closing.len()].copy_from_slice(closing);
        between[closing.len()..step].copy_from_slice(&self.lead);
        self.out.extend_from_slice(&self.lead);
        self.out.reserve(last.len() * (size_of::<Slot>() + WIDTH));
        let (slots, out, mut length) = (&self.slots[..], self.out.as_mut_ptr(), self.out.len());
        let (mask, mut rest) = (slots.len() - 1, last);
        let slot_of = |value: &Value| &slots[value.word() as usize & mask];
        let mut put = |slot: Slot, cell_length: u8| {
            let cell_end = length + usize::from(cell_length);
            // SAFETY: this is called once for a value, with the slot that has its tag and so a length of at most
            // SHORT. Both stores, and the row's length, stay within the bytes that were reserved for the row.
            unsafe {
                out.add(length).cast::<Slot>().write(slot);
                out.add(cell_end).cast::<[u8; WIDTH]>().write(between);
            }
            length = cell_end + step;
        };
        // Several slots are loaded before any is stored, since a processor may hold a load back behind a store whose
        // address it does not know yet.
        while let Some((values, later)) = rest.split_first_chunk::<TOGETHER>()
            && values.iter().all(|value| tag(slot_of(value)) == value.word())
        {
            let loaded: [_; TOGETHER] = std::array::from_fn(|at| (*slot_of(&values[at]), slot_of(&values[at])[SHORT]));
            loaded.into_iter().for_each(|(slot, cell_length)| put(slot, cell_length));
            rest = later;
        }
        while let Some((value, later)) = rest.split_first()
            && tag(slot_of(value)) == value.word()
        {
            put(*slot_of(value), slot_of(value)[SHORT]);
            rest = later;
        }
        // SAFETY: every byte up to `length` was written. What is cut off is the lead of a row that did not come.
        unsafe { self.out.set_len(length - self.lead.len()) };
        rest
    }

    fn row(&mut self, value: Value) -> Result<(), Diagnostic> {
        let mut out = std::mem::take(&mut self.out);
        let start = out.len();
        out.extend_from_slice(&self.lead);
        self.cell(value, &mut out)?;
        if self.style.guards_rows() && out[start..].trim_ascii_start().is_empty() {
            self.style.protect(value, &mut out, start + self.lead.len(), "its row would be blank")?;
        }
        append_short(&mut out, self.style.closing);
        self.out = out;
        Ok(())
    }

    #[inline]
    fn cell(&mut self, value: Value, out: &mut Vec<u8>) -> Result<(), Diagnostic> {
        let slot = &self.slots[self.place(value)];
        if tag(slot) == value.word() {
            out.extend_from_slice(slot);
            out.truncate(out.len() - size_of::<Slot>() + usize::from(slot[SHORT]));
        } else if tag(slot) == !value.word() {
            out.extend_from_slice(&self.long[field(slot, 0) as usize..][..field(slot, 1) as usize]);
        } else {
            let start = out.len();
            self.style.cell(value, out)?;
            self.keep(value, &out[start..]);
        }
        Ok(())
    }

    fn keep(&mut self, value: Value, cell: &[u8]) {
        // A blank cell stays out, so that its row is checked each time.
        if cell.trim_ascii_start().is_empty() || cell.len() > LONG_BYTES {
            return;
        }
        self.kept += 1;
        let crowded = self.kept > self.slots.len() && self.slots.len() < self.most_slots;
        if crowded || self.long.len() + cell.len() > LONG_BYTES {
            self.long.clear();
            self.slots =
                empty_slots(if crowded { self.most_slots.min(16 * self.slots.len()) } else { self.slots.len() });
            self.kept = 0;
        }
        let place = self.place(value);
        let slot = &mut self.slots[place];
        if cell.len() <= SHORT {
            slot[..cell.len()].copy_from_slice(cell);
            slot[SHORT] = cell.len() as u8;
            slot[12..].copy_from_slice(&value.word().to_le_bytes());
        } else {
            let fields = [self.long.len() as u32, cell.len() as u32, 0, !value.word()];
            slot.copy_from_slice(fields.map(u32::to_le_bytes).as_flattened());
            self.long.extend_from_slice(cell);
        }
    }
}

/// Appends `bytes`, which are mostly none or one, without a call to copy them.
#[inline(always)]
fn append_short(out: &mut Vec<u8>, bytes: &[u8]) {
    match *bytes {
        [] => {}
        [byte] => out.push(byte),
        _ => out.extend_from_slice(bytes),
    }
}
