"""The files that B3, ANBIMA, the Treasury and Banco Central publish, for any calculator."""
