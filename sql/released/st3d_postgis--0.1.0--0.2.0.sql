\echo Use "ALTER EXTENSION st3d_postgis UPDATE" to load this file. \quit

