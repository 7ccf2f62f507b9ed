"""The distributionally robust goal programme for choosing suppliers and quantities."""
