//! Pictures in the DOT language of Graphviz.

mod net;
mod reachability;
mod enabling;

use crate::net::Net;

const STYLE: &str =
    "  node [fontname=Helvetica, fontsize=11]; edge [fontname=Helvetica, fontsize=10];\n";

pub(super) fn write(net: &Net, _warnings: &mut Vec<String>) -> String {
    net.to_dot()
}
