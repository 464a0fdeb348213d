"""The one declaration of each setting. It is read without numpy, so that help is quick."""
