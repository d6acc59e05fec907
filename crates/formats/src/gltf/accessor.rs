//! Reading numbers through an accessor: strided, quantised or sparse.

use foldhash::HashMap;

use super::buffers::Source;
use super::codes::{FLOAT, UNSIGNED_INT};
use super::document::part;
use crate::bytes::{Bytes, Scalar};
use crate::error::{Parsed, quoted, refuse};

/// Items of `N` components in a buffer view, which is known to hold them all.
struct Items<'a, const N: usize> {
    bytes: &'a [u8],
    stride: usize,
    component: Scalar,
}

impl<const N: usize> Items<'_, N> {
    fn get(&self, index: usize) -> Parsed<[f64; N]> {
        let (mut bytes, mut item) =
            (Bytes::new(&self.bytes[index * self.stride..], false), [0.0; N]);
        for component in &mut item {
            *component = bytes.scalar(self.component)?;
        }
        Ok(item)
    }
}

pub(super) struct Values<'a, const N: usize> {
    pub count: usize,
    /// `None` where all are zero but the sparse ones.
    dense: Option<Items<'a, N>>,
    sparse: HashMap<usize, [f64; N]>,
    /// What a normalised integer is divided by.
    unit: Option<f64>,
}

impl<const N: usize> Values<'_, N> {
    /// `index` must be below the count.
    pub fn get(&self, index: usize) -> Parsed<[f64; N]> {
        let stored = match (self.sparse.get(&index), &self.dense) {
            (Some(&item), _) => item,
            (None, Some(dense)) => dense.get(index)?,
            (None, None) => [0.0; N],
        };
        Ok(normalised(stored, self.unit))
    }
}

pub(super) fn normalised<const N: usize>(stored: [f64; N], unit: Option<f64>) -> [f64; N] {
    unit.map_or(stored, |unit| stored.map(|value| (value / unit).max(-1.0)))
}

/// A component type, and its largest value.
fn component(code: u32) -> Parsed<(Scalar, f64)> {
    Ok(match code {
        5120 => (Scalar::I8, 127.0),
        5121 => (Scalar::U8, 255.0),
        5122 => (Scalar::I16, 32767.0),
        5123 => (Scalar::U16, 65535.0),
        UNSIGNED_INT => (Scalar::U32, u32::MAX.into()),
        FLOAT => (Scalar::F32, 1.0),
        _ => refuse!(Malformed, "{code} is not a componentType"),
    })
}

impl Source<'_> {
    fn items<const N: usize>(
        &self,
        number: usize,
        offset: usize,
        component: Scalar,
        count: usize,
    ) -> Parsed<Items<'_, N>> {
        let view = part(&self.document.buffer_views, number, "buffer view")?;
        let size = N * component.size();
        let stride = view.byte_stride.filter(|&stride| stride > 0).unwrap_or(size);
        let needed =
            count.checked_sub(1).map_or(0, |last| last.saturating_mul(stride).saturating_add(size));
        let bytes = self.view(number)?.get(offset..);
        match bytes.filter(|bytes| bytes.len() >= needed && stride >= size) {
            Some(bytes) => Ok(Items { bytes, stride, component }),
            None => refuse!(
                Value,
                "buffer view {number} cannot hold the {count} items that are declared"
            ),
        }
    }

    /// `shape` is "SCALAR", "VEC3" or "VEC4", as `N` is 1, 3 or 4.
    pub fn values<const N: usize>(&self, number: usize, shape: &str) -> Parsed<Values<'_, N>> {
        let accessor = part(&self.document.accessors, number, "accessor")?;
        let (scalar, count) = (component(accessor.component_type)?.0, accessor.count);
        if accessor.shape != shape {
            refuse!(
                Malformed,
                "accessor {number} is {}, where {shape} is needed",
                quoted(accessor.shape.as_bytes())
            );
        } else if accessor.buffer_view.is_none() && count > self.most_items {
            refuse!(Value, "accessor {number} declares {count} items, and has no buffer view");
        }
        let dense = accessor
            .buffer_view
            .map(|view| self.items(view, accessor.byte_offset, scalar, count))
            .transpose()?;
        let mut sparse = HashMap::default();
        if let Some(changes) = &accessor.sparse {
            let (places, values) = (&changes.indices, &changes.values);
            let places = self.items(
                places.buffer_view,
                places.byte_offset,
                component(places.component_type)?.0,
                changes.count,
            )?;
            let values =
                self.items(values.buffer_view, values.byte_offset, scalar, changes.count)?;
            for at in 0..changes.count {
                let [place] = places.get(at)?;
                sparse.insert(
                    crate::numbers::vertex_index(place as i64, 0, count)? as usize,
                    values.get(at)?,
                );
            }
        }
        Ok(Values { count, dense, sparse, unit: self.unit(number)? })
    }

    /// What an accessor's integers are divided by, if they are normalised.
    pub fn unit(&self, number: usize) -> Parsed<Option<f64>> {
        let accessor = part(&self.document.accessors, number, "accessor")?;
        let largest = component(accessor.component_type)?.1;
        Ok((accessor.normalized && accessor.component_type != FLOAT).then_some(largest))
    }
}
