// An add-in that declares its points with attributes alone.
using Mono.Addins;

[assembly: Addin ("Core", "2.0", Namespace = "Paint", CompatVersion = "1.0")]
[assembly: AddinName ("Paint core"), AddinName ("Malkern", "de"), AddinAuthor ("Paint"), AddinDescription ("Paints.")]
[assembly: ExtensionPoint ("/Paint/Menu", "Entry", typeof (Paint.EntryNode), Name = "Menu", Description = "The main menu.")]
[assembly: ExtensionPoint (Path = "/Paint/Filters", NodeName = "Filter", ExtensionAttributeType = typeof (Paint.FilterAttribute))]

namespace Paint
{
	[TypeExtensionPoint]
	public interface ITool { }

	[TypeExtensionPoint ("/Paint/Brushes", NodeName = "Brush")]
	public interface IBrush { }

	public abstract class Tool<T> : ITool { }

	public class FilterAttribute : CustomExtensionAttribute { }

	[ExtensionNode ("Entry"), ExtensionNodeChild (typeof (EntryNode))]
	public class EntryNode : ExtensionNode { }

	[Extension]
	public class Pen : ITool { }
}
