//! Reads the sections `[sample]`, `[reproduction]` and `[basins]`.

use super::{Read, Reader, Value, is_log};
use crate::model::names::{self, suggestion};
use crate::model::sample::SampleSpec;
use crate::model::source::Text;
use crate::model::spec::{AxisSpec, ReproductionSpec, Spec};

const DRAWN_FORM: &str = "write { from = 0.1, to = 1 }, perhaps with scale = \"log\"";

impl Reader {
    /// The value of each of the `known` keys of a table, and an error for any other.
    fn keys<'a, 'b, const N: usize>(
        &self,
        value: &'a Value<'b>,
        title: &str,
        known: [&str; N],
    ) -> Read<[Option<(Text, &'a Value<'b>)>; N]> {
        let mut found = [const { None }; N];
        for (key, value) in
            self.pairs(value, &format!("write the keys of {title}: {}", known.join(", ")))?
        {
            let Some(at) = known.iter().position(|known| known.eq_ignore_ascii_case(&key.value))
            else {
                let message = format!("`{}` is not a key of {title}", key.value);
                return Err(key.error(message, suggestion(&key.value, known)));
            };
            if found[at].replace((key.clone(), value)).is_some() {
                return Err(key.error("this is given twice", "keep one of the two"));
            }
        }
        Ok(found)
    }

    fn optional(&self, pair: Option<(Text, &Value)>) -> Read<Option<Text>> {
        pair.map(|(_, value)| self.scalar(value)).transpose()
    }

    fn drawn(&self, value: &Value) -> Read<AxisSpec> {
        let [from, to, scale] = self.keys(value, "a sampled range", ["from", "to", "scale"])?;
        let (Some(from), Some(to)) = (self.optional(from)?, self.optional(to)?) else {
            return Err(self.at(value.span()).error("this range lacks an end", DRAWN_FORM));
        };
        let log = self.optional(scale)?.map_or(Ok(false), |scale| is_log(&scale))?;
        Ok(AxisSpec::Drawn { from, to, log })
    }

    pub(super) fn sample(&self, key: &Text, value: &Value, spec: &mut Spec) -> Read<()> {
        let [points, method, seed, file, checksum, ranges] = self.keys(
            value,
            "[sample]",
            ["points", "method", "seed", "file", "checksum", "ranges"],
        )?;
        let mut sample = SampleSpec {
            points: self.optional(points)?,
            method: self.optional(method)?,
            seed: self.optional(seed)?,
            file: self.optional(file)?,
            checksum: self.optional(checksum)?,
            ..SampleSpec::new(key.clone())
        };
        if let Some((key, value)) = &ranges {
            self.entries((key, value), &mut sample.columns, names::name, Self::drawn)?;
        }
        match (&sample.file, &sample.checksum) {
            (None, _) if sample.columns.is_empty() => {
                let mend = "add [sample.ranges] with a line such as beta = { from = 0.1, to = 1 }, or a `file`";
                return Err(key.error("no parameter is sampled", mend));
            }
            (None, _) => _ = spec.axes.splice(0..0, sample.columns.drain(..)),
            (Some(_), None) => {
                let drawn = sample.columns.first().map(|column| &column.name);
                if let Some(extra) = [&sample.points, &sample.method, &sample.seed]
                    .into_iter()
                    .flatten()
                    .chain(drawn)
                    .next()
                {
                    let mend = "give either `file`, or `points` with [sample.ranges]";
                    return Err(extra
                        .error("the samples are the rows of the file, so this has no use", mend));
                }
            }
            (Some(_), Some(_)) => {}
        }
        spec.sample = Some(sample);
        Ok(())
    }

    pub(super) fn reproduction(&self, key: &Text, value: &Value, spec: &mut Spec) -> Read<()> {
        let form = "write infected = [\"E\", \"I\"]";
        let [infected, new] = self.keys(value, "[reproduction]", ["infected", "new"])?;
        let listed = match infected {
            Some((_, value)) if value.get_ref().is_array() => self.list(value, form)?,
            Some((_, value)) => vec![self.scalar(value)?],
            None => Vec::new(),
        };
        if listed.is_empty() {
            return Err(key.error("no infected state is named", form));
        }
        let infected = listed.iter().map(names::name).collect::<Read<_>>()?;
        let mut reproduction = ReproductionSpec { place: key.clone(), infected, new: Vec::new() };
        if let Some((key, value)) = &new {
            self.entries((key, value), &mut reproduction.new, names::state, Self::scalar)?;
        }
        spec.reproduction = Some(reproduction);
        Ok(())
    }

    pub(super) fn basins(&self, value: &Value, spec: &mut Spec) -> Read<()> {
        let [starts, ranges] = self.keys(value, "[basins]", ["starts", "box"])?;
        spec.basins.starts = self.optional(starts)?;
        ranges.iter().try_for_each(|(key, value)| {
            self.entries((key, value), &mut spec.basins.ranges, names::name, Self::bounds)
        })
    }
}
