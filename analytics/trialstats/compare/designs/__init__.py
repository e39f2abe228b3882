"""Analyses of trials that are not two parallel arms."""
