// A host on the real Mono.Addins engine, which loads the add-ins that ext installs.
// usage: Host.exe REGISTRY_DIR EXTENSIONS_DIR
using System;
using System.IO;
using Mono.Addins;

[assembly: AddinRoot ("Host", "1.0", Namespace = "Demo")]

[TypeExtensionPoint ("/Demo/Commands", NodeName = "Command", Description = "Commands that run at start-up.")]
public interface ICommand
{
	void Run ();
}

static class Host
{
	static void Main (string[] args)
	{
		// The engine keeps its database in the first folder, and searches the second for add-ins.
		AddinManager.Initialize (Path.GetFullPath (args [0]), Path.GetFullPath (args [1]));
		AddinManager.Registry.Update (null);

		var commands = AddinManager.GetExtensionObjects<ICommand> ("/Demo/Commands");
		Console.WriteLine ("commands: {0}", commands.Length);
		foreach (var command in commands)
			command.Run ();
	}
}
