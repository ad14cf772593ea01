//! Drawing, with no knowledge of models: shapes and text, axes, legends, and the two file formats.

mod canvas;
mod font;
mod labels;
mod line;
mod panel;
mod raster;
mod ruler;
mod sheet;
mod svg;

pub use canvas::{Bitmap, Canvas, Colour, INK, Marker, Pen, Point, Rect, Shape, WHITE};
pub use labels::Labels;
pub use line::{length, simplified};
pub use panel::Panel;
pub use ruler::{Ruler, significant};
pub use sheet::{Heading, Key, Legend, Sheet};
pub use svg::escaped;
