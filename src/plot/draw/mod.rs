//! Drawing, with no knowledge of models: shapes and text, axes, legends, and the two file formats.

mod basics;
mod canvas;
mod colour_bar;
mod contour;
mod font;
mod labels;
mod line;
mod page;
mod panel;
mod raster;
mod ruler;
mod svg;

pub use basics::{Colour, INK, Point, Rect, WHITE, length};
pub use canvas::{Bitmap, Canvas, Marker, Pen, Shape};
pub use colour_bar::ColourBar;
pub use contour::contour;
pub use labels::Labels;
pub use line::simplified;
pub use page::{Heading, Key, Legend, Page};
pub use panel::Panel;
pub use ruler::{Ruler, significant};
pub use svg::escaped;
