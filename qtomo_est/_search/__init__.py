"""Everything that proposes a proof. A fault here can only widen an interval."""
