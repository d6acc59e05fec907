\echo Use "ALTER EXTENSION st3d_sharding UPDATE" to load this file. \quit

