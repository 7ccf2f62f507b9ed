"""Loading, planning and simulating: the work behind every study."""
