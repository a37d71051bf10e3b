//! The indices into a netlist.

index_vec::define_index_type! {
    /// An index into [`Netlist::nodes`](crate::Netlist::nodes).
    pub struct NodeId = usize;
    DISPLAY_FORMAT = "{}";
}
index_vec::define_index_type! {
    /// An index into [`Netlist::elements`](crate::Netlist::elements).
    pub struct ElementId = usize;
    DISPLAY_FORMAT = "{}";
}
index_vec::define_index_type! {
    /// An index into [`Netlist::models`](crate::Netlist::models).
    pub struct ModelId = usize;
    DISPLAY_FORMAT = "{}";
}
index_vec::define_index_type! {
    /// An index into [`Netlist::params`](crate::Netlist::params).
    pub struct ParamId = usize;
    DISPLAY_FORMAT = "{}";
}

pub const GROUND: NodeId = NodeId::from_raw_unchecked(0);
