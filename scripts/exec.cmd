@rem Stands in for the exec of sh on Windows. The scripts in package.json enter this folder so that cmd finds it.
@%*
