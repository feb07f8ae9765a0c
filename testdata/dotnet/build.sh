#!/bin/sh
# Rebuilds the assemblies in dll/ from src/. They are committed, so that the tests need only Go. Needs Mono's mcs.
set -eu
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
rm -rf dll

# compile OUTPUT MCS-ARGUMENT...
compile() {
	output=dll/$1
	shift
	mkdir -p "$(dirname "$output")"
	mcs -target:library -out:"$output" "$@"
	chmod a-x "$output"
}

# versioned OUTPUT ASSEMBLY-VERSION FILE-VERSION MCS-ARGUMENT...
versioned() {
	cat >"$work/Version.cs" <<-END
		[assembly: System.Reflection.AssemblyVersion("$2")]
		[assembly: System.Reflection.AssemblyFileVersion("$3")]
	END
	name=$1
	shift 3
	compile "$name" "$work/Version.cs" "$@"
}

# library NAME ASSEMBLY-VERSION FILE-VERSION [NAME-FILE-VERSION...] writes libraries/NAME-FILE-VERSION/NAME.dll, which references the others.
library() {
	library=$1 version=$2 file_version=$3 fields='' references=''
	shift 3
	for used; do
		fields="$fields public ${used%-*}.Api Uses${used%-*};"
		references="$references -r:dll/libraries/$used/${used%-*}.dll"
	done
	echo "namespace $library { public class Api { $fields } }" >"$work/Api.cs"
	# shellcheck disable=SC2086 # one word for each reference
	versioned "libraries/$library-$file_version/$library.dll" "$version" "$file_version" "$work/Api.cs" $references
}

compile Sample.dll -optimize+ -resource:src/note.txt,Sample.note.txt src/Sample.cs
compile debug-x64/Sample.dll -debug -platform:x64 -resource:src/note.txt,Sample.note.txt src/Sample.cs
rm dll/debug-x64/Sample.dll.mdb
echo '[assembly: System.Reflection.AssemblyCulture("ja")]' >"$work/Culture.cs"
compile Satellite.resources.dll "$work/Culture.cs"

for version in 1.1 1.2 1.3 2.0; do
	versioned "contract-$version/Verso.Abstractions.dll" "$version.0.0" "$version.0.0" src/Contract.cs
	compile "contract-$version/Simple.dll" -r:"dll/contract-$version/Verso.Abstractions.dll" src/Simple.cs
done
echo 'public class Library { public Verso.Abstractions.ITheme Theme; }' >"$work/Library.cs"
compile contract-1.3/Library.dll -r:dll/contract-1.3/Verso.Abstractions.dll "$work/Library.cs"
contract=-r:dll/contract-1.2/Verso.Abstractions.dll
compile BuiltIn.dll $contract -define:BUILT_IN src/Simple.cs
compile Bases.dll $contract src/Bases.cs
compile Shapes.dll $contract -r:dll/Bases.dll src/Shapes.cs
compile Faulty.dll $contract src/Faulty.cs
compile Constructors.dll $contract src/Constructors.cs
compile Acme.Sdk.dll src/Other.cs
compile Acme.Csv.dll -r:dll/Acme.Sdk.dll -define:PLUGIN src/Other.cs

# An assembly says which .NET it needs by the version of System.Runtime that it references, so a stand-in for that will do.
echo 'public class Core { }' >"$work/Core.cs"
echo 'public class Uses { public Core Core; }' >"$work/Uses.cs"
for major in 8 9; do
	versioned "net$major/System.Runtime.dll" "$major.0.0.0" "$major.0.0.0" "$work/Core.cs"
	compile "net$major/Uses.dll" -r:"dll/net$major/System.Runtime.dll" "$work/Uses.cs"
	rm "dll/net$major/System.Runtime.dll"
done

library Json 4.0 4.0
library Json 5.0 5.0
library Json 6.0 6.0
library Core 1.0 1.0
library Ui 1.5 1.1
library Ui 1.0 1.2
library Ui 2.0 2.0 Core-1.0 Json-5.0
library App 1.0 1.0 Ui-2.0 Core-1.0
