//! The plugins that ship, linked in, so that the wheel is one library however it was built.
#![allow(unsafe_code)]

#[path = "../../../plugins/admm/src/update.rs"]
mod admm;
#[path = "../../../plugins/fractional-bp/src/update/mod.rs"]
mod fractional_bp;

use fepflow_engine::link_plugin;
use fepflow_plugin::{abi, plugin};

unsafe extern "C" {
    fn winsorise_entry() -> *const abi::Plugin;
}

pub fn link() -> fepflow_base::Result<()> {
    let admm = plugin!(include_str!("../../../plugins/admm/src/nodes.yaml"), admm::run);
    let fractional_bp =
        plugin!(include_str!("../../../plugins/fractional-bp/src/nodes.yaml"), fractional_bp::run);
    // SAFETY: each is what its plugin's entry gives.
    unsafe {
        link_plugin("admm", admm)?;
        link_plugin("fractional-bp", fractional_bp)?;
        link_plugin("winsorise", winsorise_entry())
    }
}
