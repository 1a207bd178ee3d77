"""The formats that say what they are, such as GEXF and GML, and graphs in Python."""
