"""Sizes that many days share: Benders' decomposition by day, with sites priced in."""
