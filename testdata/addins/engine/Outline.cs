// Prints the nodes that the real engine finds.
// usage: Outline.exe REGISTRY ADDIN=PATH...   (each ADDIN is loaded, then its PATH is printed)
using System;
using System.Linq;
using System.Reflection;
using Mono.Addins;

class ValueIsOn : ConditionType
{
	public override bool Evaluate (NodeElement condition)
	{
		return condition.GetAttribute ("value").Split (',').Contains ("on");
	}
}

static class Outline
{
	static void Main (string[] args)
	{
		// The manifests break rules on purpose, and the engine reports that on the console.
		var output = Console.Out;
		Console.SetOut (Console.Error);
		var engine = new AddinEngine ();
		engine.Initialize (args [0]);
		engine.Registry.Update (null);
		engine.RegisterCondition ("Mode", new ValueIsOn ());
		foreach (var request in args.Skip (1).Select (arg => arg.Split ('='))) {
			engine.LoadAddin (null, request [0]);
			output.WriteLine ("$ " + request [1]);
			Print (output, engine.GetExtensionNodes (request [1]), "");
		}
	}

	static void Print (System.IO.TextWriter output, ExtensionNodeList nodes, string indent)
	{
		foreach (ExtensionNode node in nodes) {
			// node.Addin would load the add-in, which fails when two of its modules lack the same dependency.
			var addin = typeof (ExtensionNode).GetField ("addinId", BindingFlags.Instance | BindingFlags.NonPublic).GetValue (node);
			output.WriteLine ("{0}{1} {2}", indent, node.HasId ? node.Id : "-", Addin.GetIdName ((string) addin));
			Print (output, node.ChildNodes, indent + "  ");
		}
	}
}
