-- Lists what pg_dump does not show of our extensions, and then hides from it that they have members.

CREATE TEMP VIEW ours AS SELECT * FROM pg_extension WHERE extname LIKE 'st3d%';
CREATE TEMP VIEW members AS
    SELECT extname, classid, objid FROM ours JOIN pg_depend
    ON refclassid = 'pg_extension'::regclass AND refobjid = ours.oid AND deptype = 'e';

\echo == Extensions
SELECT extname, extversion, extrelocatable, extnamespace::regnamespace FROM ours ORDER BY 1;

\echo == What they require
SELECT extname, pg_describe_object(refclassid, refobjid, 0)
FROM ours JOIN pg_depend ON classid = 'pg_extension'::regclass AND objid = ours.oid ORDER BY 1, 2;

\echo == Members
SELECT extname, pg_describe_object(classid, objid, 0) FROM members ORDER BY 1, 2;

\echo == Tables whose rows are dumped
SELECT extname, config::regclass::text, condition
FROM ours, unnest(extconfig, extcondition) AS dumped (config, condition) ORDER BY 1, 2;

\echo == Privileges that a dump takes for granted
SELECT pg_describe_object(classid, objid, objsubid), initprivs
FROM members JOIN pg_init_privs ON classoid = classid AND objoid = objid ORDER BY 1;

DELETE FROM pg_init_privs WHERE (classoid, objoid) IN (SELECT classid, objid FROM members);
DELETE FROM pg_depend WHERE deptype = 'e' AND (classid, objid) IN (SELECT classid, objid FROM members);
UPDATE ours SET extconfig = NULL, extcondition = NULL;

\echo == Definitions
