"""From users' tables to quantities: demand, lead times and prices."""
